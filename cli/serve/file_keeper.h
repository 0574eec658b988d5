#pragma once

#include "cli/http/http_server.h"
#include "cli/serve/model_service.h"
#include "cli/serve/watched_files.h"

namespace fedmc::cli {

// As the options of `fedmc serve`. Only the folder must be given.
struct ServedFiles {
  std::string folder;
  std::string local = "auto";
  std::string row_features;
  std::string certificate;
  std::string private_key;
  std::string token_file;
};

// Keeps a server's model, row features, token and certificate in step with their files. One thread
// at a time may call it.
class FileKeeper {
 public:
  // The arguments must outlive it.
  FileKeeper(const ServedFiles& files, ModelService& service, HttpServer& server)
      : files_(files), service_(service), server_(server) {}

  // Fails for any file that will not load, but a series may still lack its first run.
  Status Load();
  // Whatever will not load now stays as it was.
  void Look();

 private:
  using Commit = WatchedFiles::Commit;

  StatusOr<Commit> LoadToken();
  StatusOr<Commit> LoadCertificate();
  StatusOr<Commit> LoadModel();
  StatusOr<Commit> LoadFeatures();
  void Use(ServedModel model);

  const ServedFiles& files_;
  ModelService& service_;
  HttpServer& server_;
  std::vector<WatchedFiles> watched_;
  std::shared_ptr<const node::RowFilter> features_;  // the last good ones
  std::vector<std::shared_ptr<const ServedModel>> retired_;
};

}  // namespace fedmc::cli
