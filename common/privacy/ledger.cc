#include "common/privacy/ledger.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/privacy/accountant.h"

namespace fedmc {
namespace {

// What a crash can leave of one line: its start, or fewer zeros than it would have had bytes.
bool IsTornRecord(std::string_view tail) {
  constexpr std::string_view kStart = R"({"format_version":)";
  constexpr std::string_view kShortest =
      R"({"format_version":1,"time":"2000-01-01T00:00:00.000Z","node":"","run_id":"r",)"
      R"("draw":"0123456789abcdef0123456789abcdef","noise_multiplier":1})";
  const std::string_view written = tail.substr(0, tail.find_last_not_of('\0') + 1);
  const auto cannot_be_inside = [](char c) {
    return c == '}' || static_cast<unsigned char>(c) < ' ';
  };
  return written.starts_with(kStart.substr(0, written.size())) &&
         std::ranges::none_of(written, cannot_be_inside) &&
         (written.size() == tail.size() || tail.size() < kShortest.size());
}

// What follows the last line end is about to be dropped, and no draw may go with it.
Status CheckTail(const Path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  const std::string_view tail = std::string_view(text).substr(text.rfind('\n') + 1);
  if (IsTornRecord(tail)) return OkStatus();
  // An editor may have taken only the line end.
  if (tail.find('\0') == std::string::npos && Json::accept(tail)) {
    ASSIGN_OR_RETURN(const File file, File::Open(path, O_WRONLY | O_APPEND));
    return file.Write("\n");
  }
  return InputError(
      "{} is damaged: its last {} bytes are no whole lines, and more than an interrupted write "
      "leaves. {}, since without it the budget would start again",
      path.string(), tail.size(),
      tail.find('\r') != std::string::npos ? "Change its line ends from CR to LF"
                                           : "Restore the file");
}

}  // namespace

StatusOr<Ledger> Ledger::Open(const Path& path, const std::string& node) {
  ASSIGN_OR_RETURN(File lock, File::Open(path, O_RDWR | O_CREAT));
  if (flock(lock.descriptor(), LOCK_EX) != 0) return FileError("lock", path);
  if (lock.Size() == 0) RETURN_IF_ERROR(SyncFolderOf(path));
  RETURN_IF_ERROR(CheckTail(path));
  ASSIGN_OR_RETURN(std::vector<Json> stored, ReadJsonLines(path));
  std::vector<Draw> draws;
  for (Json& line : stored) {
    const Json multiplier = line["noise_multiplier"];
    if (!line["run_id"].is_string() || !line["draw"].is_string() || !line["node"].is_string() ||
        !multiplier.is_number() || multiplier <= 0) {
      return InputError("{}: entry {} is not that of a noisy sum; restore the file", path.string(),
                        &line - stored.data() + 1);
    }
    if (line["node"] == node) draws.push_back({line["run_id"], line["draw"], multiplier});
  }
  ASSIGN_OR_RETURN(JsonLinesWriter lines, JsonLinesWriter::Open(path));
  Ledger ledger(std::move(lock), std::move(lines));
  ledger.node_ = node;
  ledger.draws_ = std::move(draws);
  return ledger;
}

bool Ledger::Has(const std::string& id) const {
  return std::ranges::find(draws_, id, &Draw::id) != draws_.end();
}

double Ledger::Cost() const {
  double cost = 0;
  for (const Draw& draw : draws_) cost += CostOf(draw.multiplier);
  return cost;
}

double Ledger::CostOfRun(const std::string& run_id) const {
  double cost = 0;
  for (const Draw& draw : draws_) cost += draw.run_id == run_id ? CostOf(draw.multiplier) : 0;
  return cost;
}

Status Ledger::Add(const Draw& draw) {
  draws_.push_back(draw);
  RETURN_IF_ERROR(lines_.Append({{"node", node_},
                                 {"run_id", draw.run_id},
                                 {"draw", draw.id},
                                 {"noise_multiplier", draw.multiplier}}));
  return lines_.file().Sync();
}

}  // namespace fedmc
