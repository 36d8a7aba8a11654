global using System.Runtime.CompilerServices;
global using ACoder.ML.Common;
global using static ACoder.ML.Common.InvariantText;
global using CalibratedLinearModel = Microsoft.ML.Calibrators.CalibratedModelParametersBase<
    Microsoft.ML.Trainers.LinearBinaryModelParameters, Microsoft.ML.Calibrators.PlattCalibrator>;
