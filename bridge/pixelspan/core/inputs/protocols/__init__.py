"""What is particular to sACN, Art-Net and DDP."""
