"""Every key of the config, and the reading of each table into its model."""
