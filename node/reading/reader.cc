#include "node/reading/reader.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/byte_source.h"
#include "node/input/odd_ids.h"
#include "node/input/persons.h"
#include "node/input/unpack.h"
#include "node/reading/search.h"
#include "node/variables/codebook_file.h"
#include "node/variables/typing.h"

namespace fedmc::node {
namespace {

struct Alternative {
  Verdict verdict;
  std::optional<Attempt> attempt;  // of the whole file, unless that was a long pipe
};

// Adds the lines that show what is wrong with an attempt. False if it knows of no new ones.
bool WantLinesOf(const StatusOr<Attempt>& attempt, std::vector<uint64_t>& faults,
                 WantedLines& wanted) {
  if (const std::optional<uint64_t> line = LineAtFault(attempt.status())) {
    if (std::ranges::count(faults, *line) > 0) return false;
    faults.push_back(*line);
  } else if (attempt.ok() && attempt->LosesRepeats(kManyRepeats) && !wanted.alone) {
    wanted = LinesOfSomeRows(attempt->list, attempt->table.value().row_ids.size());
  } else {
    return false;
  }
  wanted.lines.insert(wanted.lines.end(), faults.begin(), faults.end());
  std::ranges::sort(wanted.lines);
  return true;
}

// What suits an excerpt may fail on the whole. The lines that show that then join the excerpt.
std::optional<Alternative> FindAlternative(FileReader& file, const InputOptions& options,
                                           const LayoutHints& hints,
                                           const StatusOr<Attempt>& first) {
  constexpr int kMostRounds = 4;
  std::vector<uint64_t> faults;
  WantedLines wanted;
  WantLinesOf(first, faults, wanted);
  for (int round = 0; round < kMostRounds; ++round) {
    const std::string excerpt = file.Excerpt(options, wanted);
    const std::optional<Verdict> verdict =
        excerpt.empty() ? std::nullopt : SearchReadings(excerpt, file.Suited(options), hints);
    if (!verdict) break;
    if (!file.CanReadAgain()) return Alternative{*verdict, std::nullopt};
    StatusOr<Attempt> attempt = file.Read(verdict->reading.AddedTo(options).value());
    if (attempt.ok() && !attempt->LosesRepeats(kManyRepeats))
      return Alternative{*verdict, *std::move(attempt)};
    if (!verdict->fault.ok() && !attempt.ok())
      return Alternative{{verdict->reading, false, attempt.status()}, std::nullopt};
    if (!WantLinesOf(attempt, faults, wanted)) break;
  }
  return std::nullopt;
}

bool LeavesOutAVariable(const InputOptions& options, const LayoutHints& hints) {
  return std::ranges::any_of(options.ignore, [&](const std::string& field) {
    return std::ranges::count(hints.training.codebook.variables, field, &Variable::name) > 0;
  });
}

// By the rules if they read it well. Otherwise in the one way that clearly does; or as before, with
// advice.
StatusOr<Attempt> ReadAsBest(const Path& path, const InputOptions& options,
                             const LayoutHints& hints, const KnownIds& known) {
  FileReader file(path, hints, known);
  StatusOr<Attempt> first = file.Read(options);
  if (first.ok() && !IsDoubtful(*first, options, hints)) return first;
  std::optional<Alternative> other = file.HasOtherReadings(first.status())
                                         ? FindAlternative(file, options, hints, first)
                                         : std::nullopt;
  if (other && LeavesOutAVariable(other->verdict.reading.AddedTo(options).value(), hints))
    other.reset();
  if (other && !other->verdict.fault.ok() && !other->attempt) {
    const std::string fault =
        fmt::format("{}. Up to that line it reads with {}", Message(other->verdict.fault),
                    other->verdict.reading.Spelt());
    if (!first.ok()) return file.Named(InputError("{}", fault));
    first->list.report.warnings.push_back(
        "THIS READING MAY WASTE MOST OF THE FILE, but a better one fails at " + fault);
    return first;
  }
  const std::string flags = other ? other->verdict.reading.Spelt() : "";
  if (other && other->attempt && other->verdict.is_clear) {
    ReadReport& report = other->attempt->list.report;
    report.reading = flags;
    report.warnings.insert(
        report.warnings.begin(),
        fmt::format("read with {}, which suits it far better than any other reading", flags));
    return *std::move(other->attempt);
  }
  if (first.ok()) {
    if (other)
      first->list.report.warnings.push_back(
          "THIS READING MAY WASTE MOST OF THE FILE, which another would use; try: " + flags);
    return first;
  }
  // It may have been the wrong sheet.
  for (const std::string& warning : file.warnings())
    Warn("{}: {}", NameOfInput(path).string(), warning);
  return file.Named(other ? InputError("{}. try: {}", Message(first.status()), flags)
                          : first.status());
}

StatusOr<Table> ReadUntyped(const Path& path, const InputOptions& options, const LayoutHints& hints,
                            const KnownIds& known, ReadReport& report) {
  if (IsArchive(path)) {
    report.layout = kEntriesFormat.name;
    return LoadTable(path);
  }
  ASSIGN_OR_RETURN(Attempt attempt, ReadAsBest(path, options, hints, known));
  report = std::move(attempt.list.report);
  Table table = std::move(attempt.table).value();
  WarnOfOddIds(table, report);
  return table;
}

// A word for a missing value counts in all variables.
InputOptions WithWordsOf(const Codebook& codebook, InputOptions options) {
  options.missing.insert(options.missing.end(), codebook.missing_words.begin(),
                         codebook.missing_words.end());
  options.listed = codebook;
  return options;
}

void LogWarnings(const Path& path, const ReadReport& report) {
  for (const std::string& warning : report.warnings)
    Warn("{}: {}", NameOfInput(path).string(), warning);
  for (const std::string& note : report.notes) Info("{}: {}", NameOfInput(path).string(), note);
}

Status Interpret(const InputOptions& options, const Codebook& codebook, Table& table,
                 ReadReport& report) {
  RETURN_IF_ERROR(FindPersons(options, table, report));
  return ApplyTypes(options, codebook, table, report);
}

}  // namespace

StatusOr<Table> ReadTable(const Path& path, const InputOptions& given, ReadReport* report) {
  ASSIGN_OR_RETURN(const Codebook codebook, CodebookOf(given));
  ReadReport own;
  ReadReport& told = report != nullptr ? *report : own;
  ASSIGN_OR_RETURN(Table table, ReadUntyped(path, WithWordsOf(codebook, given), {}, nullptr, told));
  // Entries that were stored have been through that, unless options ask for more.
  const bool is_settled = told.layout == kEntriesFormat.name &&
                          (!table.field_order.codebook.empty() ||
                           (codebook.empty() && given.types != "auto" && given.person.empty()));
  const Status typed = is_settled ? OkStatus() : Interpret(given, codebook, table, told);
  LogWarnings(path, told);
  RETURN_IF_ERROR(WithContext(typed, NameOfInput(path).string()));
  return table;
}

StatusOr<Table> ReadLaterTable(const Path& path, const InputOptions& options,
                               const FieldOrder& training, const KnownIds& known) {
  ReadReport report;
  ASSIGN_OR_RETURN(Table table,
                   ReadUntyped(path, WithWordsOf(training.codebook, options),
                               {training, /*queries=*/false, /*trained=*/true}, known, report));
  LogWarnings(path, report);
  return table;
}

StatusOr<Table> FinishTable(EntryList& list, const std::string& name, const InputOptions& options,
                            bool for_training) {
  StatusOr<Table> table = BuildTable(list, options);
  if (!table.ok()) return WithContext(table.status(), name);
  WarnOfOddIds(*table, list.report);
  if (for_training) {
    ASSIGN_OR_RETURN(const Codebook codebook, CodebookOf(options));
    RETURN_IF_ERROR(WithContext(Interpret(options, codebook, *table, list.report), name));
  }
  LogWarnings(name, list.report);
  return table;
}

StatusOr<EntryList> ReadQueries(const Path& path, const InputOptions& options,
                                const FieldOrder& training, const KnownIds& known) {
  ASSIGN_OR_RETURN(Attempt attempt,
                   ReadAsBest(path, WithWordsOf(training.codebook, options),
                              {training, /*queries=*/true, /*trained=*/true}, known));
  LogWarnings(path, attempt.list.report);
  return std::move(attempt.list);
}

}  // namespace fedmc::node
