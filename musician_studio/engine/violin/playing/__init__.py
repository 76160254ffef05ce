"""From notes or measured parameters to sound."""
