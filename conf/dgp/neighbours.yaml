# Bai and Ng's errors: a series' own shock, plus tau times those of `reach` neighbours on each side.
structure: neighbours  # Sets dgp.structure.
