#include "cli/serve/file_keeper.h"

#include <malloc.h>

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/query/node_result.h"

namespace fedmc::cli {
namespace {

StatusOr<std::string> ReadToken(const Path& path) {
  constexpr size_t kShortestToken = 16;
  ASSIGN_OR_RETURN(std::string text, ReadFile(path));
  text.erase(text.find_last_not_of(" \t\r\n") + 1);
  if (text.size() >= kShortestToken &&
      std::ranges::all_of(text, [](char c) { return c > ' ' && c < 127; }))
    return text;
  return InputError(
      "{} must hold one word of at least {} characters, as `openssl rand -hex 32` prints",
      path.string(), kShortestToken);
}

std::vector<Path> FilesOfModel(const Path& folder) {
  std::vector<Path> files{folder / kRunFile};
  for (const Path& node : node::NodeFolders(folder).value_or(std::vector<Path>())) {
    for (const char* name :
         {kModelFile, kEntriesFile, kStageFile, kOwnModelFile, kHoldOutModelFile})
      files.push_back(node / name);
  }
  return files;
}

}  // namespace

Status FileKeeper::Load() {
  const auto watch = [&](const char* what, const std::vector<Path>& files, auto load) {
    if (!files[0].empty())
      watched_.emplace_back(
          what, [files] { return files; }, std::bind_front(load, this));
  };
  watch("the token", {files_.token_file}, &FileKeeper::LoadToken);
  watch("the certificate", {files_.certificate, files_.private_key}, &FileKeeper::LoadCertificate);
  watched_.emplace_back(
      "the model", [this] { return FilesOfModel(files_.folder); }, [this] { return LoadModel(); });
  watch("the file of row features", {files_.row_features}, &FileKeeper::LoadFeatures);
  for (WatchedFiles& files : watched_) RETURN_IF_ERROR(files.Load());
  return OkStatus();
}

void FileKeeper::Look() {
  for (WatchedFiles& files : watched_) files.Look();
  service_.metrics().NoteStale(std::ranges::any_of(watched_, &WatchedFiles::has_failed));
  // They are freed here, so that no request pays for that.
  if (std::erase_if(retired_, [](const auto& model) { return model.use_count() == 1; }) > 0)
    malloc_trim(0);
}

StatusOr<WatchedFiles::Commit> FileKeeper::LoadToken() {
  ASSIGN_OR_RETURN(const std::string token, ReadToken(files_.token_file));
  return [this, token] { service_.RequireToken(token); };
}

StatusOr<WatchedFiles::Commit> FileKeeper::LoadCertificate() {
  ASSIGN_OR_RETURN(const std::string chain, ReadFile(files_.certificate));
  ASSIGN_OR_RETURN(const std::string key, ReadFile(files_.private_key));
  RETURN_IF_ERROR(server_.UseTls(chain, key));
  return [] {};
}

StatusOr<WatchedFiles::Commit> FileKeeper::LoadModel() {
  const Path folder = files_.folder;
  if (service_.model() == nullptr && IsSeries(folder) && LatestRunOr(folder) == folder)
    return [folder] { Info("waiting for the first run of the series in {}", folder.string()); };
  ASSIGN_OR_RETURN(ServedModel model, ServedModel::Open(folder, files_.local != "off"));
  return [this, model] {
    Use(model);
    service_.metrics().NoteModel(model.made);
    Info("serving run {}, from {}", model.predictor.trained().run_id.substr(0, 8),
         model.predictor.folders()[0].string());
  };
}

StatusOr<WatchedFiles::Commit> FileKeeper::LoadFeatures() {
  ASSIGN_OR_RETURN(node::RowFilter read, node::RowFilter::Read(files_.row_features));
  const auto features = std::make_shared<const node::RowFilter>(std::move(read));
  const std::shared_ptr<const ServedModel> model = service_.model();
  if (model != nullptr && !features->DescribesAny(model->predictor.trained().row_ids)) {
    return InputError("{}: its first field has none of the model's row ids, such as {}",
                      files_.row_features, Quote(model->predictor.trained().row_ids[0]));
  }
  return [this, features, model] {
    features_ = features;
    if (model != nullptr) Use(*model);
  };
}

void FileKeeper::Use(ServedModel model) {
  if (features_ != nullptr)
    model.filter =
        std::make_shared<node::RowFilter>(features_->For(model.predictor.trained().row_ids));
  if (auto earlier = service_.model()) retired_.push_back(std::move(earlier));
  service_.Use(std::make_shared<const ServedModel>(std::move(model)));
}

}  // namespace fedmc::cli
