"""Files, text and processes. Nothing here knows of signals or alarms."""
