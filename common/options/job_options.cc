#include "common/options/job_options.h"

#include "common/base/limits.h"
#include "common/privacy/accountant.h"

namespace fedmc {
namespace {

constexpr int kMostRounds = 100'000'000;

// An option that takes "auto" or what `parse` accepts.
template <typename T, typename Parse>
Option AutoOption(const char* name, const char* value_name, const char* help,
                  std::optional<T>* target, Parse parse) {
  return {name, value_name, help, [=](const std::string& text) {
            target->reset();
            if (text == "auto") return OkStatus();
            const StatusOr<T> value = parse(text);
            if (!value.ok()) return InputError("{}, or auto", Message(value.status()));
            *target = *value;
            return OkStatus();
          }};
}

template <typename T>
std::string OrAuto(const std::optional<T>& value) {
  return value ? fmt::format("{}", *value) : "auto";
}

Options PrivacyFlags(JobOptions* job) {
  const auto set_delta = [job](const std::string& text) -> Status {
    ASSIGN_OR_RETURN(job->delta, ParseReal(text, kLeastDelta, kMostDelta));
    return OkStatus();
  };
  return {
      IntegerOption("min-row-columns", "K",
                    "Withhold from the shared model each row that has entries in fewer than K "
                    "columns (default 1; a node's policy can raise it)",
                    1, kMaxIds, &job->min_row_columns),
      NumberOption("epsilon", "E",
                   "Protect each column by differential privacy, with this epsilon; needs "
                   "--value-range or --task ranking (default off)",
                   kLeastEpsilon, kMostEpsilon, &job->epsilon),
      {"delta", "D", "With --epsilon: the delta of differential privacy (default 1e-5)", set_delta},
      RangeOption("value-range", "With --epsilon: the range of the values, known beforehand",
                  &job->value_range)};
}

std::string OptionForMixture(const JobOptions& job) {
  return job.mixture == "on" ? "--mixture on" : "--site-offsets on";
}

Status CheckMixture(const JobOptions& job) {
  if (!job.insists_on_mixture()) return OkStatus();
  const std::string other = job.mixture == "off"    ? "--mixture off"
                            : job.is_paper_method() ? "--method " + job.method
                            : job.insists_on_time() ? "--time on or --period"
                                                    : "";
  if (other.empty()) return OkStatus();
  return InputError("{} does not go with {}; leave out one of the two", OptionForMixture(job),
                    other);
}

Status CheckPrivateJob(const JobOptions& job) {
  if (!job.value_range && !job.ranks()) {
    return InputError(
        "--epsilon needs --value-range LO,HI, such as 1,5 for ratings. Take it from what the "
        "values mean: read from the data, it would give some of them away. Lists need none, with "
        "--task ranking");
  }
  const std::vector<std::pair<bool, std::string>> uncovered{
      {job.is_paper_method(), "--method " + job.method},
      {job.lambda.has_value(), "--lambda"},
      {job.no_biases, "--no-biases"},
      {job.scale == "rows" || job.scale == "columns", "--scale " + job.scale},
      {job.robust == "on", "--robust on"},
      {job.time == "on", "--time on"},
      {job.period.has_value(), "--period"},
      {job.insists_on_mixture(), OptionForMixture(job)},
      {job.transform != "none", "--transform " + job.transform},
      {!job.warm_start.empty(), "--warm-start"},
      {job.power_iterations > 0, "--power-iterations"}};
  for (const auto& [given, option] : uncovered) {
    if (given) return InputError("--epsilon does not cover {}; leave out one of the two", option);
  }
  if (job.max_rounds >= kFewestPrivateRounds) return OkStatus();
  return InputError("--epsilon needs a --max-rounds of at least {}", kFewestPrivateRounds);
}

Options TaskFlags(JobOptions* job) {
  return {ChoiceOption("task", {"auto", "values", "ranking"},
                       "Predict values, or rank each column's rows (default auto: ranking if the "
                       "entries have no values, or all are 1)",
                       &job->task),
          AutoOption(
              "unobserved-weight", "X|auto",
              "Ranking: the weight of a cell with no entry, against 1 for an entry (default auto)",
              &job->unobserved_weight,
              [](const std::string& text) { return ParseReal(text, 1e-6, 1e3); })};
}

Option MaxRankFlag(JobOptions* job) {
  return {"max-rank", "R", "Highest rank that auto may choose (default 64; 256 for ranking)",
          [job](const std::string& text) -> Status {
            ASSIGN_OR_RETURN(job->max_rank, ParseInteger(text, 1, kMaxRank));
            job->max_ranking_rank = job->max_rank;
            return OkStatus();
          }};
}

Status CheckTask(const JobOptions& job) {
  if (job.task == "values" && job.unobserved_weight)
    return InputError("--unobserved-weight is for --task ranking");
  if (!job.ranks() || job.may_rank()) return OkStatus();
  return InputError("--task ranking does not go with {}; leave out one of the two",
                    job.OptionForValues());
}

Status CheckTime(const JobOptions& job) {
  if (!job.insists_on_time()) return OkStatus();
  const std::string option = job.time == "on" ? "--time on" : "--period";
  if (job.is_paper_method())
    return InputError("--method {} ignores the order of the rows; leave out {}", job.method,
                      option);
  if (job.scale == "rows") {
    return InputError(
        "{} takes the rows to be times, and --scale rows takes them to be variables; if the times "
        "run across the file, pass --transpose and leave out --scale",
        option);
  }
  return job.may_use_time() ? OkStatus() : InputError("--period needs --time on here");
}

}  // namespace

double JobOptions::Delta() const { return delta.value_or(kUsualDelta); }

std::string JobOptions::OptionForValues() const {
  if (is_private() && !ranks()) return "--epsilon";
  if (is_paper_method()) return "--method " + method;
  if (scale == "rows" || scale == "columns") return "--scale " + scale;
  if (robust == "on") return "--robust on";
  if (transform != "none") return "--transform " + transform;
  if (period) return "--period";
  if (insists_on_mixture()) return OptionForMixture(*this);
  return time == "on" ? "--time on" : "";
}

Option LocalFlag(std::string help, std::string* local) {
  return ChoiceOption("local", {"auto", "on", "off"}, std::move(help), local);
}

Options JobOptionFlags(JobOptions* job) {
  Option secure =
      SwitchOption("secure-aggregation",
                   "Mask each node's sums, so that the center learns only their total (default on)",
                   &job->secure_aggregation);
  secure.value_name = "on|off";
  const Options fitting{
      ChoiceOption(
          "method", {"accelerated", "altgdmin", "factgd", "altmin"},
          "The fitting algorithm (default accelerated). The others are those of the AltGDmin paper",
          &job->method),
      AutoOption("rank", "R|auto", "Number of factors (default auto)", &job->rank,
                 [](const std::string& text) { return ParseInteger(text, 1, kMaxRank); }),
      AutoOption("lambda", "X|auto",
                 "Regularisation strength, for values scaled to unit variance. In ranking it is "
                 "relative to the total weight of a row or column, as in 0.01 (default auto)",
                 &job->lambda, [](const std::string& text) { return ParseReal(text, 0, 1e12); }),
      MaxRankFlag(job),
      SwitchOption("no-biases",
                   "Fit the product U B alone, with no overall mean and no row or column offsets",
                   &job->no_biases),
      ChoiceOption("scale", {"auto", "none", "rows", "columns"},
                   "Standardise each row, or each column, by its own mean and standard deviation "
                   "(default auto)",
                   &job->scale),
      ChoiceOption("robust", {"auto", "on", "off"},
                   "Leave out extreme outliers, and limit the influence of others (default auto)",
                   &job->robust),
      ChoiceOption("transform", {"none", "log"},
                   "Fit log(1 + value), and answer in the original units (default none)",
                   &job->transform),
      ChoiceOption("time", {"auto", "on", "off"},
                   "Use the order of the rows (default auto: if all their ids are dates or times)",
                   &job->time),
      AutoOption(
          "period", "N|auto",
          "The length of a seasonal cycle in rows, such as 24 for hourly readings (default auto)",
          &job->period, [](const std::string& text) { return ParseInteger(text, 2, kMaxIds); }),
      ChoiceOption("hold-out", {"auto", "random"},
                   "How to pick the validation set (default auto: the latest entries, if they have "
                   "timestamps)",
                   &job->hold_out),
      ChoiceOption("mixture", {"auto", "on", "off"},
                   "Also fit mixtures of normal distributions (default auto: for a table of "
                   "records, unless --rank or --lambda is given)",
                   &job->mixture),
      ChoiceOption("site-offsets", {"auto", "on", "off"},
                   "In the mixture model, let each node have its own mean for each variable "
                   "(default auto: if the nodes differ)",
                   &job->site_offsets),
      LocalFlag("Learn a local stage at each node, which adapts the shared model to that node's "
                "data (default auto: unless the fit is exact, or has both --rank and --lambda)",
                &job->local),
      IntegerOption("max-rounds", "N",
                    "Maximum number of rounds, including those of the setup (default 1000)", 1,
                    kMostRounds, &job->max_rounds),
      NumberOption("tolerance", "X",
                   "Stop when rounds lower the loss by less than this fraction (default 1e-4); 0 "
                   "runs until no progress can be made",
                   0, 1, &job->tolerance),
      SeedOption("Random seed for the first factors and for the validation set (default 1)",
                 &job->seed),
      secure,
      PathOption("warm-start", "DIR",
                 "Start from the finished run in DIR, a center's folder or that of `fedmc run`",
                 &job->warm_start),
      IntegerOption(
          "power-iterations", "N",
          "Power iterations that find new factors (default 3 at the start and 2 later; 15 for the "
          "paper's methods)",
          1, 10'000, &job->power_iterations),
      NumberOption("step", "C", "Paper's methods: step constant (default 1; 0.75 for factgd)", 1e-9,
                   1e9, &job->step),
      NumberOption("mu", "MU",
                   "Paper's methods: incoherence bound for clipping (default: estimated)", 1e-9,
                   1e9, &job->mu),
      IntegerOption("iterations", "T", "Paper's methods: most iterations after the start", 1,
                    kMaxParts / 2, &job->iterations),
      SwitchOption("sample-split",
                   "For altgdmin: split the entries into 2T+1 disjoint subsets, and use a new one "
                   "in each step",
                   &job->sample_split),
  };
  return TaskFlags(job) + fitting + PrivacyFlags(job);
}

Status CheckJob(const JobOptions& job) {
  if (job.local == "on" && job.is_paper_method())
    return InputError("--local on does not go with the paper's methods");
  RETURN_IF_ERROR(CheckTask(job));
  if (job.is_private()) {
    RETURN_IF_ERROR(CheckPrivateJob(job));
  } else if (job.delta || job.value_range) {
    return InputError("--delta and --value-range need --epsilon; without it no noise is added");
  }
  RETURN_IF_ERROR(CheckTime(job));
  RETURN_IF_ERROR(CheckMixture(job));
  if (job.sample_split && job.method != "altgdmin") {
    return InputError("--sample-split needs --method altgdmin");
  }
  if (!job.is_paper_method()) {
    if (job.step == 0 && job.mu == 0 && job.iterations == 0) return OkStatus();
    return InputError("--step, --mu and --iterations need --method altgdmin, factgd or altmin");
  }
  if (!job.warm_start.empty())
    return InputError("--method {} has the paper's own start; leave out --warm-start", job.method);
  if (job.scale == "rows" || job.scale == "columns" || job.robust == "on" ||
      job.transform != "none") {
    return InputError(
        "--method {} fits the values as they are; leave out --scale, --robust and --transform",
        job.method);
  }
  if (!job.rank) return InputError("--method {} needs a number for --rank", job.method);
  if (job.lambda.value_or(0) != 0) {
    return InputError("--method {} has no regularisation; leave out --lambda", job.method);
  }
  return OkStatus();
}

std::vector<std::string> DescribeJob(const JobOptions& job) {
  std::vector<std::string> settings{
      "--method " + job.method,
      "--rank " + OrAuto(job.rank),
      "--lambda " + OrAuto(job.lambda),
      fmt::format("--max-rank {}", job.max_rank),
      fmt::format("--no-biases {}", job.no_biases),
      fmt::format("--max-rounds {}", job.max_rounds),
      fmt::format("--tolerance {}", job.tolerance),
      fmt::format("--seed {}", job.seed),
      fmt::format("--secure-aggregation {}", job.secure_aggregation ? "on" : "off"),
      fmt::format("--power-iterations {}", job.power_iterations),
      fmt::format("--step {}", job.step),
      fmt::format("--mu {}", job.mu),
      fmt::format("--iterations {}", job.iterations),
      fmt::format("--sample-split {}", job.sample_split)};
  // The checkpoint holds what the folder gave, so the folder itself may move.
  if (!job.warm_start.empty()) settings.emplace_back("--warm-start");
  if (job.scale != "auto") settings.push_back("--scale " + job.scale);
  if (job.robust != "auto") settings.push_back("--robust " + job.robust);
  if (job.transform != "none") settings.push_back("--transform " + job.transform);
  if (job.time != "auto") settings.push_back("--time " + job.time);
  if (job.period) settings.push_back(fmt::format("--period {}", *job.period));
  if (job.hold_out != "auto") settings.push_back("--hold-out " + job.hold_out);
  if (job.mixture != "auto") settings.push_back("--mixture " + job.mixture);
  if (job.site_offsets != "auto") settings.push_back("--site-offsets " + job.site_offsets);
  if (job.task != "auto") settings.push_back("--task " + job.task);
  if (job.unobserved_weight)
    settings.push_back(fmt::format("--unobserved-weight {}", *job.unobserved_weight));
  if (job.min_row_columns > 1)
    settings.push_back(fmt::format("--min-row-columns {}", job.min_row_columns));
  if (job.is_private()) {
    settings.push_back(fmt::format("--epsilon {}", job.epsilon));
    settings.push_back(fmt::format("--delta {}", job.Delta()));
    settings.push_back(
        fmt::format("--value-range {},{}", job.ValueRange().first, job.ValueRange().second));
  }
  return settings;
}

}  // namespace fedmc
