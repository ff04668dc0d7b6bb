"""The page on which a clinician labels alarms, blind to what the module made of them."""
