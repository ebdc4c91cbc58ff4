"""Linux's own Raspberry Pi display driver, vc4, under QEMU. Its registers are plain memory, which the host reads."""
