"""The paper's tables and figures, and how they compare with the printed ones."""
