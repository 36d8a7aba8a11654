using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Microsoft.ML;
using Microsoft.ML.Transforms.Text;

namespace ACoder.ML.Interop;

// Every saveable transformer of ML.NET's throws on rows that lack its input, and rows to be scored may lack the label. ML.NET's
// OptionalColumnTransform supplies such a column, but is of the older IDataTransform kind. The one loader that still reads that
// kind into a chain is the text featuriser's, in its first format: a schema, and then any transforms.
internal sealed partial class MLNetHost
{
    private const string OptionalColumnName = "Microsoft.ML.Transforms.OptionalColumnTransform";
    private const string BinaryLoaderName = "Microsoft.ML.Data.IO.BinaryLoader";
    private const string WrapperName = "Microsoft.ML.Data.TransformWrapper";
    private const uint FirstFormat = 0x00010001;

    private static Assembly Transforms => typeof(TextFeaturizingEstimator).Assembly;

    /// <summary>A step that passes a column on. After it, an exported ONNX model does not ask for that column as an input.</summary>
    [DynamicDependency(Constructors, WrapperName, "Microsoft.ML.Data")]
    public ITransformer MakeOptional(DataViewSchema.Column column) => (ITransformer)New(DataType(WrapperName), OptionalView(column));

    /// <summary>Saves a step so that, once loaded, it reads default values from rows that lack its column.</summary>
    [DynamicDependency(DynamicallyAccessedMemberTypes.All, typeof(ModelSaveContext))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, BinaryLoaderName, "Microsoft.ML.Data")]
    [DynamicDependency(Constructors, "Microsoft.ML.VersionInfo", "Microsoft.ML.Core")]
    public void SaveOnOptionalColumn(ModelSaveContext context, DataViewSchema.Column column, ITransformer step)
    {
        MethodInfo setVersion = SavingMethod("SetVersionInfo");
        Type versionType = setVersion.GetParameters()[0].ParameterType;
        object? version = Activator.CreateInstance(
            versionType, "TEXT XFR", FirstFormat, FirstFormat, FirstFormat, Transforms.FullName, "Text", null);
        setVersion.Invoke(context, [version]);

        object[] steps = [OptionalView(column), step];
        ((BinaryWriter)Field(context, "Writer")).Write(steps.Length);
        MethodInfo saveSchema = DataType(BinaryLoaderName).GetMethod("SaveInstance") ?? throw Unsupported("BinaryLoader.SaveInstance");
        Action<ModelSaveContext> saveLoader = inner => saveSchema.Invoke(null, [_host, inner, EmptyView(column).Schema]);
        SavingMethod("SaveSubModel").Invoke(context, ["Loader", saveLoader]);
        for (int i = 0; i < steps.Length; i++)
            SavingMethod("SaveModel").MakeGenericMethod(typeof(object)).Invoke(context, [steps[i], Invariant($"Step_{i:000}")]);
    }

    [DynamicDependency(Constructors, OptionalColumnName, "Microsoft.ML.Transforms")]
    private object OptionalView(DataViewSchema.Column column) =>
        New(Transforms.GetType(OptionalColumnName) ?? throw Unsupported(OptionalColumnName), EmptyView(column), new[] { column.Name });

    private static MethodInfo SavingMethod(string name) =>
        typeof(ModelSaveContext).GetMethod(name, AnyInstance) ?? throw Unsupported($"ModelSaveContext.{name}");
}
