"""What the loop believes about pictures. Each prior is a denoiser, with its kernels."""
