"""Each rule looks at a snapshot for one kind of symptom."""
