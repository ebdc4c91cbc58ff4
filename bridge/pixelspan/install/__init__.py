"""What a config needs of its computer: the systemd unit, and the doctor that checks the rest."""
