"""Integrals of the declared Q, by quadrature and by enclosure. Nothing here sees a closed form."""
