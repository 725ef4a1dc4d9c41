"""Sending the code over a channel: its capacity, designs for noise, and feedback."""
