#include "node/daemon/node_data.h"

#include "common/base/text.h"
#include "common/files/archive.h"
#include "node/data/interactions.h"
#include "node/input/data_command.h"
#include "node/input/persons.h"
#include "node/reading/reader.h"
#include "node/variables/categories.h"
#include "node/variables/draft.h"
#include "node/variables/typing.h"

namespace fedmc::node {
namespace {

StatusOr<Table> ReadSource(const NodeConfig& config, const FieldOrder* training) {
  InputOptions input = config.input;
  input.threads = config.threads;
  File output;
  if (!config.data_command.empty()) {
    ASSIGN_OR_RETURN(output, RunDataCommand(config.data_command, config.data_timeout));
  }
  const Path path = config.data_command.empty()
                        ? config.data
                        : fmt::format("/proc/self/fd/{}", output.descriptor());
  if (training == nullptr) return ReadTable(path, input);
  ASSIGN_OR_RETURN(Table table, ReadLaterTable(path, input, *training));
  TakePersons(*training, table);
  FieldOrder& order = table.field_order;
  order.person_field = training->person_field;
  order.person_found = training->person_found;
  Codebook codebook = training->codebook;
  MatchWords(table, codebook);
  for (Variable& words : order.codebook.variables) {
    Variable* known = codebook.Find(words.name);
    if (words.spellings.empty()) continue;
    if (known == nullptr || !known->IsCategory())
      return InputError("{}: {} has words, and the model has no such category", config.DataName(),
                        Quote(words.name));
    *known = std::move(words);
  }
  DropMissingCodes(codebook, table);
  order.codebook = std::move(codebook);
  return table;
}

}  // namespace

StatusOr<Table> ReadNodeData(const NodeConfig& config, const Forgotten& forgotten,
                             const FieldOrder* training) {
  if (forgotten.empty()) return ReadSource(config, training);
  std::optional<GatheredWarnings> gathered(std::in_place);
  StatusOr<Table> table = ReadSource(config, training);
  const std::vector<std::string> warnings = gathered->messages();
  gathered.reset();
  for (const std::string& warning : warnings) Warn("{}", forgotten.Unnamed(warning));
  if (table.ok()) return table;
  const std::string fault = forgotten.Unnamed(Message(table.status()));
  return fault == Message(table.status()) ? table.status() : InputError("{}", fault);
}

std::string DataDigest(const Table& table) {
  Checksum checksum;
  checksum.Add(PackTexts(table.row_ids));
  checksum.Add(PackTexts(table.column_ids));
  checksum.Add(BytesOf(table.data.starts));
  checksum.Add(BytesOf(table.data.rows));
  checksum.Add(BytesOf(table.data.values));
  // Any other table keeps the digest that release 1.0.0 gave it.
  if (HasRepeatedEvents(table)) {
    checksum.Add(BytesOf(table.earlier.starts));
    checksum.Add(BytesOf(table.earlier.rows));
    checksum.Add(BytesOf(table.earlier.values));
  }
  if (const Codebook& codebook = table.field_order.codebook; codebook.Encodes())
    checksum.Add(codebook.Encodings());
  if (!table.notes.empty()) {
    checksum.Add(PackTexts(table.notes.persons));
    checksum.Add(BytesOf(table.notes.censored.starts));
    checksum.Add(BytesOf(table.notes.censored.rows));
  }
  return std::to_string(checksum.Value());
}

}  // namespace fedmc::node
