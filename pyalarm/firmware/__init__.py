"""The command `python -m pyalarm.firmware`. The work is done in pyalarm.device.firmware."""
