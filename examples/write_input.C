// Write an input in hepblue's own ROOT layout: root -l -b -q write_input.C
#include <string>

#include "TFile.h"
#include "TObjString.h"
#include "TTree.h"

void write_input(const char* path = "inputs.root") {
  TFile file(path, "RECREATE");
  TObjString("{format: 1, title: Two constructed measurements, unit: pb}").Write("settings");

  std::string name, source;
  double value, size, correlation;
  bool percent;

  TTree measurements("measurements", "");
  measurements.Branch("name", &name);
  measurements.Branch("value", &value);
  name = "A", value = 100, measurements.Fill();
  name = "B", value = 90, measurements.Fill();

  TTree uncertainties("uncertainties", "");
  uncertainties.Branch("measurement", &name);
  uncertainties.Branch("source", &source);
  uncertainties.Branch("size", &size);
  uncertainties.Branch("percent", &percent);
  name = "A", source = "stat", size = 3, percent = false, uncertainties.Fill();
  name = "B", source = "stat", size = 4, percent = false, uncertainties.Fill();
  name = "A", source = "lumi", size = 2, percent = true, uncertainties.Fill();
  name = "B", source = "lumi", size = 3, percent = true, uncertainties.Fill();

  TTree sources("sources", "");
  sources.Branch("name", &name);
  sources.Branch("correlation", &correlation);
  name = "stat", correlation = 0, sources.Fill();
  name = "lumi", correlation = 0.3, sources.Fill();

  file.Write();
}
