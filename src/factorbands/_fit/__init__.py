"""One panel: `fit`, its result, and how that is updated and saved."""
