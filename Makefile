# Each target is `python -m tools <target>`, which also sets up .venv. See docs/building.md.
PYTHON ?= python3
TOOLS = @$(PYTHON) -m tools

.PHONY: book test lint pdf lab student benchmark chapter refresh slides homework

book test lint pdf lab student benchmark:
	$(TOOLS) $@ $(ARGS)

# make chapter N=6
chapter refresh slides:
	$(TOOLS) $@ $(N) $(ARGS)

# make homework SEED='any private text' STUDENTS=30 N="6 7"
# Neither make nor the shell may read a $ or a quotation mark in the seed as its own.
unexport SEED
homework:
	$(TOOLS) $@ --seed='$(subst ','\'',$(value SEED))' --students='$(STUDENTS)' --chapters $(N) $(ARGS)
