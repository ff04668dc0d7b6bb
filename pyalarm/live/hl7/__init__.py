"""HL7 v2 over MLLP, as monitors speak it (IHE PCD-01 and PCD-04). Nothing here opens a socket."""
