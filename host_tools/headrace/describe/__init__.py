"""First stage: what the user says of a site, and the conditions that follow for each slot."""
