"""RM1 to RM4, state by state and in factored form."""
