"""All that asks for runs: choosing, confirming and ablating."""
