#include "node/upkeep/mentions.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"

namespace fedmc::node {
namespace {

constexpr const char* kErased = "(removed, since it named a column that has been forgotten)";

bool HasWord(std::string_view text, std::string_view word) {
  const auto goes_on = [&](size_t at) {
    return at < text.size() && std::isalnum(static_cast<unsigned char>(text[at])) != 0;
  };
  for (size_t at = 0; (at = text.find(word, at)) != std::string_view::npos; ++at) {
    if (!goes_on(at - 1) && !goes_on(at + word.size())) return true;
  }
  return false;
}

// The logs are at most two levels deep.
size_t EraseMessages(const IdSet& ids, Json& object) {
  size_t erased = 0;
  for (Json* part : {&object, object.contains("data") ? &object["data"] : nullptr}) {
    for (const char* key : {"message", "reason", "fault", "accepted"}) {
      if (part == nullptr || !part->contains(key) || !(*part)[key].is_string()) continue;
      Json& text = (*part)[key];
      if (text == kErased || !Mentions(text.get<std::string>(), ids)) continue;
      text = kErased;
      ++erased;
    }
  }
  return erased;
}

StatusOr<size_t> EraseFromLog(const IdSet& ids, const Path& path, bool has_lines) {
  if (!Exists(path)) return 0;
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  size_t erased = 0;
  std::string kept;
  for (const std::string& piece : has_lines ? SplitList(text, '\n') : std::vector{text}) {
    Json object = Json::parse(piece, nullptr, /*allow_exceptions=*/false);
    if (object.is_object()) {
      erased += EraseMessages(ids, object);
      kept += ToText(object, has_lines ? -1 : 2) + "\n";
    } else if (Mentions(piece, ids)) {
      ++erased;  // it was cut short by a crash
    }
  }
  if (erased > 0) RETURN_IF_ERROR(WriteFile(path, kept, Access::kOwnerOnly));
  return erased;
}

// docs/formats.md says where a description of labels lists ids.
bool EraseFromLabels(const IdSet& ids, Json& type) {
  const Json before = type;
  IdSet pieces = ids;
  for (const std::string& id : ids) {
    if (!type["parts"].contains(id)) continue;
    const Json whole = type["parts"][id];
    type["parts"].erase(id);
    for (size_t level = 0; level < whole.size(); ++level) {
      const auto shares_it = [&](const Json& other) {
        return level < other.size() && other[level] == whole[level];
      };
      if (whole[level].is_string() &&
          std::none_of(type["parts"].begin(), type["parts"].end(), shares_it))
        pieces.insert(whole[level].get<std::string>());
    }
  }
  for (Json& level : type["levels"]) {
    for (Json* part : {&level, level.contains("of") ? &level["of"] : &level}) {
      for (const std::string& id : pieces) {
        if (part->contains("others")) (*part)["others"].erase(id);
        if (part->contains("categories"))
          std::erase((*part)["categories"].get_ref<Json::array_t&>(), Json(id));
      }
    }
  }
  return type != before;
}

Status EraseFromLabelsFile(const IdSet& ids, const Path& path) {
  if (!Exists(path)) return OkStatus();
  ASSIGN_OR_RETURN(Json labels, ReadJsonFile(path));
  try {
    bool has_changed = EraseFromLabels(ids, labels["columns"]);
    for (Json& field : labels["ignored"]) has_changed = EraseFromLabels(ids, field) || has_changed;
    return has_changed ? WriteFile(path, ToText(labels) + "\n", Access::kOwnerOnly) : OkStatus();
  } catch (const Json::exception&) {
    return InputError("{} is damaged; remove it, which loses only the types of the ids",
                      path.string());
  }
}

}  // namespace

bool Mentions(std::string_view text, const IdSet& ids) {
  constexpr size_t kShortestBare = 4;
  return std::ranges::any_of(ids, [&](const std::string& id) {
    return text.find(Quote(id)) != std::string_view::npos ||
           (id.size() >= kShortestBare && (HasWord(text, id) || HasWord(text, Printable(id))));
  });
}

StatusOr<size_t> EraseMentionsIn(const Path& folder, const IdSet& ids) {
  RETURN_IF_ERROR(EraseFromLabelsFile(ids, folder / kLabelsFile));
  size_t erased = 0;
  for (const char* name : {kEventsFile, kSummaryFile, kHeldBackFile}) {
    ASSIGN_OR_RETURN(const size_t count, EraseFromLog(ids, folder / name, name == kEventsFile));
    erased += count;
  }
  return erased;
}

}  // namespace fedmc::node
