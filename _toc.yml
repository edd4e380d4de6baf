format: jb-book
root: book/intro
parts:
  - caption: Foundations
    numbered: 2
    chapters:
      - file: book/01-groups-and-r0
      - file: book/02-ito-calculus
      - file: book/03-simulation
  - caption: Five papers
    numbered: 2
    chapters:
      - file: book/04-one-group-sir
      - file: book/05-multigroup-sis
      - file: book/06-multigroup-sir
      - file: book/07-three-noises
      - file: book/08-multigroup-seir
  - caption: Beyond
    numbered: 2
    chapters:
      - file: book/09-true-threshold
      - file: book/10-which-noise
      - file: book/11-real-populations
      - file: book/12-your-own-model
      - file: book/13-changing-world
      - file: book/14-fitting
      - file: book/15-lifetime
  - caption: Appendices
    chapters:
      - file: book/workbench
      - file: book/concordance
      - file: book/toolbox
      - file: book/notation
      - file: book/instructors
      - file: book/lecture
      - file: book/reference
      - file: book/api
      - file: book/bibliography
