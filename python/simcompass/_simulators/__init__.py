"""What a simulator is given and returns, and simulators that are not Python functions."""
