"""A bed whose signals and alarms arrive late and out of order, each with the sender's time."""
