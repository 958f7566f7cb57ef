"""The entry points. Each checks its arguments and states a task for the driver."""
