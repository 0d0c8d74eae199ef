"""Parts of formulas that SymPy lacks, each of which prints itself and brings its own evaluator."""
