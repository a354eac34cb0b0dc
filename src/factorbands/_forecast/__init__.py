"""Regressions, quantiles and nowcasts on factors, for a user's own series."""
