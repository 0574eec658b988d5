#include "cli/logs/verdict.h"

#include <algorithm>
#include <map>

#include "cli/logs/local_verdict.h"
#include "common/base/text.h"
#include "methods/fit.h"

namespace fedmc::cli {
namespace {

std::string Ending(const RunLog& log) {
  const Json& summary = log.summary();
  const std::string rounds = Count(log.rounds().size(), "round");
  if (summary.is_null()) {
    if (log.live()) return fmt::format("Still running, after {}.", rounds);
    if (const Json* failure = log.failure())
      return fmt::format("Unfinished after {}: {}.", rounds, TextAt(*failure, "message"));
    for (const Json& event : log.events()) {
      if (TextAt(event, "event") == "fragile")
        return fmt::format("Unfinished after {}, and not running. {}.", rounds,
                           TextAt(event, "message"));
    }
    return fmt::format(
        "Unfinished after {}, and not running. Start the same command again to go on.", rounds);
  }
  if (summary.contains("node"))
    return fmt::format("Node {} answered {} and saved its model.", TextAt(summary, "node"), rounds);
  const auto reason = methods::StopReasonNamed(TextAt(summary, "stop_reason"));
  if (reason == methods::StopReason::kWithheld)
    return fmt::format("Ended after {} with no shared model: each node has fitted its own entries.",
                       rounds);
  const std::string how =
      reason == methods::StopReason::kConverged ? "Converged"
      : reason == methods::StopReason::kBudget
          ? "Spent its privacy budget early, on a repeated round, and stopped"
      : reason == methods::StopReason::kNoProgress ? "Stopped when the loss would fall no further,"
      : reason == methods::StopReason::kIterations ? "Ran its planned iterations, and stopped"
                                                   : "Did not converge: --max-rounds stopped it";
  return fmt::format("{} after {} in {}, at rank {:g} and lambda {:.4g} ({}).", how, rounds,
                     ShowSeconds(NumberAt(summary, "fit_seconds").value_or(0)),
                     NumberAt(summary, "rank").value_or(0), NumberAt(summary, "lambda").value_or(0),
                     TextAt(summary, "method"));
}

// A node's counts of what was withheld include the rows that only it holds.
std::string Withheld(const RunLog& log) {
  const Json& summary = log.summary();
  const auto number = [&](const char* key) { return NumberAt(summary, key).value_or(0); };
  const bool of_node = summary.contains("node");
  const double own = of_node ? number("own_rows") : 0;
  const double rare = number("withheld_rows") - own;
  std::vector<std::string> sentences;
  if (own > 0)
    sentences.push_back(
        fmt::format("{:.0f} of this node's rows stayed here, as no other party has them.", own));
  if (rare > 0) {
    const bool knows_entries = own == 0 || summary.contains("own_entries");
    sentences.push_back(fmt::format(
        "{:.0f} of {} rows{} were withheld: they have entries in fewer than {:.0f} columns "
        "(min_row_columns).",
        rare,
        !of_node  ? "the"
        : own > 0 ? "its other"
                  : "this node's",
        knows_entries ? fmt::format(", with {:.0f} entries,",
                                    number("withheld_entries") - number("own_entries"))
                      : "",
        number("min_row_columns")));
  }
  if (number("waiting_changes") > 0)
    sentences.push_back(fmt::format(
        "{} until more columns have changed the same rows (hold_changes).",
        Count(static_cast<uint64_t>(number("waiting_changes")), "change waits", "changes wait")));
  return Join(sentences, " ");
}

// What the nodes have measured the shared model to show of their columns.
std::string Exposed(const RunLog& log) {
  std::vector<std::string> messages;
  for (const auto& [node, events] : log.node_events()) {
    for (const Json& event : events) {
      if (TextAt(event, "event") == "exposed") messages.push_back(TextAt(event, "message"));
    }
  }
  return messages.empty() ? "" : "Check what you share. " + JoinFirst(messages, " ");
}

// The nodes' warnings about their data. A fit can end well on data that is not what it seems.
std::string Doubts(const RunLog& log) {
  static const std::map<std::string, std::string> kDoubts{
      {"bad_data", "its file is not fit to use"},
      {"worse_model", "the new model is worse than the one in use"},
      {"few_shared_rows", "some of its rows are not shared"},
      {"far_values", "its values are far from the others'"},
      {"other_levels", "its row means disagree with the others'"},
      {"copied_columns", "some columns are copies of each other"},
      {"mixed_units", "its values may be in several units"},
      {"sentinel", "a number seems to mark missing values"},
      {"outside_range", "some values are outside --value-range"},
      {"skipped", "some entries are outside the catalogue"},
      {"outliers", "it has outliers"},
      {"no_values", "its entries have no values to predict"},
      {"negative_fills", "some imputed values are negative"}};
  std::vector<std::string> parts;
  for (const auto& [node, events] : log.node_events()) {
    std::vector<std::string> doubts;
    for (const Json& event : events) {
      const auto doubt = kDoubts.find(TextAt(event, "event"));
      if (doubt != kDoubts.end() && std::ranges::count(doubts, doubt->second) == 0)
        doubts.push_back(doubt->second);
    }
    if (!doubts.empty())
      parts.push_back(fmt::format("{} warned that {}", node, Join(doubts, ", and that ")));
  }
  return parts.empty() ? ""
                       : fmt::format("Check the data: {}. A node's own log has the details.",
                                     JoinFirst(parts, "; "));
}

std::string Slowest(const RunLog& log) {
  const std::vector<NodeTotals> nodes = TotalsByNode(log.rounds());
  if (nodes.size() < 2) return "";
  return fmt::format("The slowest node was {}: {} to answer in all{}. The fastest, {}, took {}.",
                     nodes.front().name, ShowSeconds(nodes.front().answer_seconds),
                     nodes.front().compute_seconds > 0
                         ? ", " + ShowSeconds(nodes.front().compute_seconds) + " of it computing"
                         : "",
                     nodes.back().name, ShowSeconds(nodes.back().answer_seconds));
}

std::string Incidents(const RunLog& log) {
  static const std::map<std::string, std::string> kNouns{{"lost", "lost connection"},
                                                         {"retry", "repeated round"},
                                                         {"resumed", "resume"},
                                                         {"dropped", "dropped node"},
                                                         {"refused", "refusal"},
                                                         {"rejected", "rejected connection"},
                                                         {"undelivered", "missed delivery"}};
  std::map<std::string, uint64_t> counts;
  for (const Json& event : log.events()) {
    if (const auto noun = kNouns.find(TextAt(event, "event")); noun != kNouns.end())
      ++counts[noun->second];
  }
  std::vector<std::string> parts;
  for (const auto& [noun, count] : counts) parts.push_back(Count(count, noun));
  return parts.empty() ? "" : fmt::format("Along the way: {}.", Join(parts));
}

std::string Traffic(const RunLog& log) {
  double up = 0;
  double down = 0;
  for (const Json& round : log.rounds()) {
    up += NumberAt(round, "bytes_up").value_or(0);
    down += NumberAt(round, "bytes_down").value_or(0);
  }
  const auto masked = log.summary().find("secure_aggregation");
  return fmt::format("{} went up to the center{}, and {} came down.", ShowBytes(up),
                     masked == log.summary().end() ? ""
                     : *masked == true             ? ", masked"
                                                   : ", not masked",
                     ShowBytes(down));
}

}  // namespace

std::vector<std::string> Verdict(const RunLog& log) {
  const methods::LoggedRun logged{log.summary(), log.rounds()};
  const methods::Judgement own = methods::MethodOf(logged).Judge(logged);
  std::vector<std::string> sentences{Ending(log),    own.accuracy,  JudgeHoldOut(log),
                                     own.treatments, Withheld(log), own.privacy,
                                     Exposed(log),   own.benefit,   JudgeLocalStage(log),
                                     Doubts(log),    Slowest(log),  Incidents(log),
                                     Traffic(log),   own.advice};
  std::erase(sentences, "");
  return sentences;
}

}  // namespace fedmc::cli
