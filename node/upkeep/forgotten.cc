#include "node/upkeep/forgotten.h"

#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"
#include "common/tls/crypto.h"
#include "node/upkeep/erasure.h"

namespace fedmc::node {
namespace {

std::string DigestOfId(std::string_view id) { return Hex(Sha256({"fedmc forgotten v1", id})); }

}  // namespace

StatusOr<Forgotten> Forgotten::Read(const Path& file) {
  ASSIGN_OR_RETURN(Json stored, ReadJsonFile(file));
  const Json& digests = stored["digests"];
  if (!digests.is_array() ||
      !std::all_of(digests.begin(), digests.end(), [](const Json& one) { return one.is_string(); }))
    return InputError("{} is damaged; restore it, or remove it and forget its columns again",
                      file.string());
  Forgotten list;
  list.digests_ = digests.get<std::set<std::string>>();
  list.wants_cold_start = stored["wants_cold_start"] != false;
  return list;
}

StatusOr<Forgotten> Forgotten::Of(const Path& home) {
  return Exists(home / kForgottenFile) ? Read(home / kForgottenFile) : Forgotten();
}

Status Forgotten::Inherit(const Path& file, const Path& home) {
  ASSIGN_OR_RETURN(const Forgotten earlier, Read(file));
  ASSIGN_OR_RETURN(Forgotten own, Of(home));
  const size_t known = own.digests_.size();
  own.AddAll(earlier);
  if (own.digests_.size() == known) return OkStatus();
  own.wants_cold_start = own.wants_cold_start || earlier.wants_cold_start;
  RETURN_IF_ERROR(MakeFolder(home));
  return own.Save(home);
}

Status Forgotten::Save(const Path& home) const {
  return WriteJsonFile(home / kForgottenFile,
                       {{"wants_cold_start", wants_cold_start}, {"digests", digests_}},
                       Access::kOwnerOnly);
}

void Forgotten::Add(std::string_view id) {
  if (digests_.insert(DigestOfId(id)).second) wants_cold_start = true;
}

bool Forgotten::Has(std::string_view id) const {
  return !id.empty() && digests_.contains(DigestOfId(id));
}

size_t Forgotten::DropFrom(Table& table) const {
  if (digests_.empty()) return 0;
  IdSet gone;
  for (size_t k = 0; k < table.column_ids.size(); ++k) {
    if ((!HasNumberedColumns(table.field_order) && Has(table.column_ids[k])) ||
        Has(table.notes.PersonOf(k)))
      gone.insert(table.column_ids[k]);
  }
  const size_t columns = gone.size();
  // The nodes of `fedmc run` have the variables of each other's columns too.
  for (const Variable& variable : table.field_order.codebook.variables) {
    if (table.field_order.codebook.side == Side::kColumns && Has(variable.name))
      gone.insert(variable.name);
  }
  EraseColumns(gone, table);
  return columns;
}

std::string Forgotten::Unnamed(const std::string& message) const {
  std::string text = message;
  for (size_t open = 0, close = 0; (open = text.find('"', open)) != std::string::npos &&
                                   (close = text.find('"', ++open)) != std::string::npos;) {
    if (Has(std::string_view(text).substr(open, close - open)))
      text.replace(open, close - open, "(forgotten)");
  }
  return text;
}

}  // namespace fedmc::node
