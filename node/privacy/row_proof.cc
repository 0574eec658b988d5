#include "node/privacy/row_proof.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <nlohmann/json.hpp>

#include "absl/strings/escaping.h"
#include "common/files/json_file.h"
#include "common/sums/id_table.h"

namespace fedmc::node {

bool RowProof::Covers(const Ids& catalogue) const {
  using Pair = std::array<uint64_t, 2>;
  std::vector<Pair> pairs(secrets.size() / sizeof(Pair));
  if (pairs.empty()) return false;
  std::memcpy(pairs.data(), secrets.data(), pairs.size() * sizeof(Pair));
  return std::ranges::all_of(catalogue, [&](const std::string& id) {
    const IdShare share = ShareOf(key, "", id);
    return std::ranges::binary_search(pairs, Pair{share.tag, share.secret});
  });
}

Status RowProof::Save(const Path& path) const {
  return WriteJsonFile(path,
                       {{"key", absl::Base64Escape(key)}, {"secrets", absl::Base64Escape(secrets)}},
                       Access::kOwnerOnly);
}

RowProof RowProof::Load(const Path& path) {
  const Json stored = ReadJsonFile(path).value_or(Json::object());
  const auto bytes = [&](const char* name) {
    std::string read;
    const bool whole = stored.contains(name) && stored[name].is_string() &&
                       absl::Base64Unescape(stored[name].get<std::string>(), &read);
    return whole ? read : std::string();
  };
  return {bytes("key"), bytes("secrets")};
}

}  // namespace fedmc::node
