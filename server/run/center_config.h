#pragma once

#include <string>
#include <vector>

#include "common/files/catalogue.h"
#include "common/options/job_options.h"
#include "common/options/run_options.h"
#include "common/options/service_options.h"
#include "common/time/instants.h"
#include "common/tls/identity.h"

namespace fedmc::server {

struct CenterConfig {
  std::string config_file;
  std::string out;
  std::string listen = "127.0.0.1:7070";
  std::string address_file;
  std::vector<std::string> nodes;
  std::string rows;
  TimeReading dates = TimeReading::kNone;
  int min_nodes = 0;         // 0: all of them
  double local_entries = 0;  // above 0 if the nodes run on this machine
  bool serve_model = false;
  bool warn_of_few_columns = true;
  ConnectionOptions connection;
  JobOptions job;
  RunOptions run;
  ServiceOptions service;

  bool agrees_rows() const { return rows == kAutoRows; }
};

Options CenterFlags(CenterConfig* config);
Status CheckCenterConfig(const CenterConfig& config);

}  // namespace fedmc::server
