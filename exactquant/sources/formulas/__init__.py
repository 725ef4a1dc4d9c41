"""Sources that a user gives by a formula, and what can be established about them."""
