"""Write geant4.root with Geant4's own writer: pip install geant4-pybind.

Set GEANT4_DATA_DIR to any folder, since no data set is needed.
"""

from geant4_pybind import G4RootAnalysisManager

manager = G4RootAnalysisManager.Instance()
manager.SetHistoDirectoryName("histo")
spectrum = manager.CreateH1("h", "", 2, 0.0, 2.0)
matrix = manager.CreateH2("correlation", "", 2, 0.0, 2.0, 2, 0.0, 2.0)
manager.CreateNtuple("t", "")
manager.CreateNtupleSColumn("name")
manager.CreateNtupleDColumn("value")
manager.CreateNtupleDColumn("stat")
manager.FinishNtuple()
manager.OpenFile("geant4.root")
for x, weight in ((0.5, 3.0), (0.5, 4.0), (1.5, 5.0), (1.5, 12.0)):
    manager.FillH1(spectrum, x, weight)
for x, y, rho in ((0.5, 0.5, 1.0), (0.5, 1.5, 0.2), (1.5, 0.5, 0.2), (1.5, 1.5, 1.0)):
    manager.FillH2(matrix, x, y, rho)
for name, value, stat in (("A", 10.0, 1.0), ("B", 12.0, 2.0)):
    manager.FillNtupleSColumn(0, name)
    manager.FillNtupleDColumn(1, value)
    manager.FillNtupleDColumn(2, stat)
    manager.AddNtupleRow()
manager.Write()
manager.CloseFile()
