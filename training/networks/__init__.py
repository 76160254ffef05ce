"""PyTorch modules that recipes share, or that are too long to stand in one."""
