"""What a show and an .xmodel map have in common: their XML, its attributes, and where a model's nodes are."""
