using System.Text.Json.Serialization;
using ACoder.ML.Training;

namespace ACoder.ML;

public sealed partial class ACoderTrainer
{
    /// <summary>
    /// The settings of logistic regression. Its label is Boolean, numbers that are 0/1 or −1/+1, or a key with two values.
    /// </summary>
    [JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
    public sealed class Options : LinearTrainerOptions
    {
        /// <summary>A factor on the weight of every positive row.</summary>
        public double PositiveInstanceWeight { get; set; } = 1;

        /// <summary>Whether to give each class half of the total weight, before <see cref="PositiveInstanceWeight"/> applies.</summary>
        public bool BalanceClasses { get; set; }

        /// <summary>
        /// Whether an unpenalised fit of at most 2,048 features has standard errors in its coefficient table.
        /// </summary>
        public bool ComputeStandardErrors { get; set; } = true;

        /// <summary>Whether to run the tuned algorithm, or one exactly as published.</summary>
        public SolverForm Form { get; set; }

        /// <summary>Published forms only: the fixed L, or the L₀ that the adaptive form starts from.</summary>
        public double? LipschitzConstant { get; set; }

        internal override OwnOptions Own => new()
        {
            PositiveInstanceWeight = PositiveInstanceWeight,
            BalanceClasses = BalanceClasses,
            ComputeStandardErrors = ComputeStandardErrors,
            Form = Form,
            LipschitzConstant = LipschitzConstant,
        };
    }
}
