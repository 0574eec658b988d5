#include "node/reading/search.h"

#include <algorithm>

#include "node/input/header_lines.h"
#include "node/reading/attempt.h"
#include "node/reading/candidates.h"

namespace fedmc::node {
namespace {

// A reading must lead the best of any other shape by so many points.
constexpr int kClearLead = 2;
constexpr size_t kSurveyedRecords = 1000 * kSampleRecords;  // all that an excerpt has

Reading Joined(Reading first, const Reading& second) {
  first.flags.insert(first.flags.end(), second.flags.begin(), second.flags.end());
  return {std::move(first.flags), second.points, first.needs_consent || second.needs_consent,
          second.drops_text};
}

bool AreAlike(const Attempt& one, const Attempt& other) {
  if (!one.table || !other.table)
    return one.list.row_ids == other.list.row_ids && one.list.column_ids == other.list.column_ids;
  return one.table->row_ids == other.table->row_ids &&
         one.table->column_ids == other.table->column_ids &&
         one.table->data.values == other.table->data.values;
}

class ReadingSearch {
 public:
  ReadingSearch(const std::string& text, const InputOptions& options, const LayoutHints& hints)
      : text_(text), options_(options), hints_(hints), given_(Try({})) {}

  std::optional<Verdict> Run() {
    if (given_.ok() && !IsDoubtful(*given_, options_, hints_)) return std::nullopt;
    std::vector<Reading> finalists;
    AddFirstThatReads({}, AsLists(TextUnder(options_), options_), finalists);
    const Reading header = HeaderReading();
    for (const Reading& form :
         header.flags.empty() ? std::vector{header} : std::vector{header, Reading()}) {
      const size_t before = finalists.size();
      AddShapesUnder(form, finalists);
      if (finalists.size() > before) break;
    }
    if (finalists.empty() && nearest_miss_) return nearest_miss_;
    if (finalists.empty() && !given_.ok()) AddFirstThatReads({}, PlainChoices(), finalists);
    if (finalists.empty()) return std::nullopt;
    std::ranges::stable_sort(finalists, std::greater(), &Reading::points);
    const Reading& best = finalists[0];
    const bool leads = finalists.size() == 1 || best.points >= finalists[1].points + kClearLead;
    // The rules refuse a field of text so that the user decides on it.
    const bool was_asked = best.drops_text && !given_.ok() && header.flags.empty();
    return Verdict{Shortest(best), leads && best.points >= Reading::kConvincing &&
                                       !best.needs_consent && !was_asked};
  }

 private:
  StatusOr<Attempt> Try(const Reading& reading) const {
    ASSIGN_OR_RETURN(const InputOptions options, reading.AddedTo(options_));
    ASSIGN_OR_RETURN(EntryList list, ReadEntryList(text_, nullptr, options, hints_));
    return AttemptOf(std::move(list), options, hints_);
  }

  // A damaged line says more than the doubt that the rules had before it.
  void NoteMiss(const Reading& reading, const Status& outcome) {
    constexpr uint64_t kPastAnyHeader = 5;
    const uint64_t furthest =
        LineAtFault(nearest_miss_ ? nearest_miss_->fault : given_.status()).value_or(0);
    if (reading.points >= Reading::kConvincing &&
        LineAtFault(outcome).value_or(0) > furthest + (given_.ok() ? 0 : kPastAnyHeader))
      nearest_miss_ = Verdict{reading, false, outcome};
  }

  // Whether it keeps its lines, in a matrix whose rows or columns have several entries.
  bool Reads(const Reading& reading) {
    const StatusOr<Attempt> attempt = Try(reading);
    NoteMiss(reading, attempt.status());
    if (!attempt.ok() || attempt->LosesRepeats(0.1)) return false;
    if (IsDoubtful(*attempt, reading.AddedTo(options_).value(), hints_)) return false;
    if (given_.ok() && AreAlike(*given_, *attempt)) return false;
    constexpr size_t kFewestToJudge = 10;
    if (!attempt->table || attempt->list.report.layout != "long" ||
        attempt->list.size() < kFewestToJudge)
      return true;
    const Table& table = *attempt->table;
    return 4 * table.data.entries() > attempt->list.size() &&
           table.data.entries() > table.column_ids.size();
  }

  void AddFirstThatReads(const Reading& form, const std::vector<Reading>& candidates,
                         std::vector<Reading>& finalists) {
    constexpr size_t kMostTried = 10;
    for (size_t i = 0; i < std::min(candidates.size(), kMostTried); ++i) {
      if (Reading reading = Joined(form, candidates[i]); Reads(reading))
        return finalists.push_back(std::move(reading));
    }
  }

  std::string TextUnder(const InputOptions& options) const {
    std::string text = text_;
    BlankFirstLines(options.skip, text);
    return text;
  }

  StatusOr<Sample> SampleUnder(const InputOptions& options, size_t most_records) const {
    return TakeSample(TextUnder(options), /*whole_file=*/true, options, options.fields.size() == 2,
                      most_records);
  }

  // No flags if the header is where the rules have it.
  Reading HeaderReading() const {
    const StatusOr<Sample> sample = SampleUnder(options_, kSampleRecords);
    if (!sample.ok() || options_.header_lines > 0 || options_.header == "no" ||
        options_.first_line == 0)
      return {};
    InputOptions formatted = options_;
    formatted.formatted = true;
    const std::optional<HeaderPlace> place = FindHeader(*sample, ValueParser(formatted));
    if (!place || (place->line == sample->records[0].line &&
                   place->lines == 1 + sample->under_header.size() &&
                   NamesUnder({sample->records.data(), 1}, sample->width)))
      return {};
    Reading reading;
    if (place->line > 1) reading.Add("skip", std::to_string(place->line - 1));
    reading.needs_consent = place->lines == 0;
    return place->lines == 0 ? reading.Add("header", "no")
                             : reading.Add("header-lines", std::to_string(place->lines));
  }

  void AddShapesUnder(const Reading& form, std::vector<Reading>& finalists) {
    const StatusOr<InputOptions> options = form.AddedTo(options_);
    const StatusOr<Sample> sample =
        options.ok() ? SampleUnder(*options, kSurveyedRecords) : options.status();
    if (!sample.ok() || sample->records.size() < 2) return;
    const FieldSurvey fields(*sample, *options);
    // The rules may find the shape, once they have the header and can read the cells.
    Reading cells{{}, Reading::kConvincing};
    fields.AddNeedsOf(fields.OfKind(FieldSurvey::Kind::kMeasure), cells);
    for (const Reading& ruled : {Joined(form, {{}, Reading::kConvincing}), Joined(form, cells)}) {
      if (!ruled.flags.empty() && Reads(ruled)) return finalists.push_back(ruled);
    }
    const StatusOr<Attempt> first = Try(Joined(form, cells));
    if (first.ok() && first->list.report.named && first->LosesRepeats(0))
      return AddFirstThatReads(form, WithLongerColumn(fields, first->order().positions, *options),
                               finalists);
    // A few lines show little of which fields repeat.
    constexpr size_t kFewestLines = 6;
    Reading shaped = form;
    shaped.needs_consent |= fields.lines() < kFewestLines;
    for (const auto propose : {AsTable, AsSeries, AsPairsOfIds})
      AddFirstThatReads(shaped, propose(fields, *options), finalists);
  }

  // For a file that could be read two ways. One that fails at some line is damaged instead.
  std::vector<Reading> PlainChoices() const {
    std::vector<Reading> choices;
    const auto offer = [&](bool is_open, const Reading& reading) {
      if (is_open) choices.push_back(reading);
    };
    const StatusOr<Sample> sample = SampleUnder(options_, kSampleRecords);
    const bool of_commas = sample.ok() && sample->delimiter.name == "semicolon";
    for (const bool comma : {of_commas, !of_commas})
      offer(options_.decimal.empty(), {{{"decimal", comma ? "comma" : "point"}}});
    if (LineAtFault(given_.status())) return choices;
    for (const char* header : {"yes", "no"}) offer(options_.header.empty(), {{{"header", header}}});
    const bool is_open = options_.layout.empty() && options_.fields.empty();
    offer(is_open, {{{"layout", "long"}}});
    offer(is_open && sample.ok() && sample->width == 2, {{{"fields", "1,2"}}});
    offer(is_open, {{{"fields", "1,2,3"}}});
    offer(is_open, {{{"layout", "wide"}}});
    offer(is_open, {{{"layout", "grid"}}});
    return choices;
  }

  // Without the flags that change nothing.
  Reading Shortest(Reading reading) const {
    const StatusOr<Attempt> full = Try(reading);
    for (size_t i = reading.flags.size(); i-- > 0 && reading.flags.size() > 1;) {
      const std::string& name = reading.flags[i].first;
      if (name != "layout" && name != "header" && name != "id-fields") continue;
      Reading shorter = reading;
      shorter.flags.erase(shorter.flags.begin() + static_cast<ptrdiff_t>(i));
      if (const StatusOr<Attempt> attempt = Try(shorter); attempt.ok() && AreAlike(*full, *attempt))
        reading = shorter;
    }
    return reading;
  }

  const std::string& text_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  StatusOr<Attempt> given_;
  std::optional<Verdict> nearest_miss_;
};

}  // namespace

std::optional<Verdict> SearchReadings(const std::string& text, const InputOptions& options,
                                      const LayoutHints& hints) {
  return ReadingSearch(text, options, hints).Run();
}

}  // namespace fedmc::node
