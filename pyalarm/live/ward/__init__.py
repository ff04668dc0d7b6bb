"""Many beds behind one HL7 port: `pyalarm listen`."""
