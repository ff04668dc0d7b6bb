"""pyalarm.h in Python's terms: frames, alarms, verdicts, models, methods and backends."""
