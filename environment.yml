# pybridge with OpenModelica, its Standard Library and PyFMI, on Linux x86-64. In a clone:
#   conda env create -f environment.yml
name: pybridge
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - openmodelica=1.27.1
  - omsl=3.2.3
  - pyfmi=2.21.0
  - pip
  - pip:
      - .
