"""The lower level: how a plan is operated on a day, and what that costs."""
