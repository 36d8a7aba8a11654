using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.InteropServices;
using Microsoft.ML;

namespace ACoder.ML.Interop;

/// <summary>
/// Permutation importance finds a chain's predictor by an interface that is internal to ML.NET, which C# cannot implement. Our
/// transformers answer that cast as <see cref="IDynamicInterfaceCastable"/>, with an implementation that is emitted on first use.
/// </summary>
internal static class PredictorInterface
{
    private const string Name = "Microsoft.ML.ISingleFeaturePredictionTransformer";

    private static readonly Type? Interface = typeof(ISingleFeaturePredictionTransformer<>).Assembly.GetType(Name);
    private static readonly Lazy<Type> Emitted = new(Emit);

    public static RuntimeTypeHandle Implementation => Emitted.Value.TypeHandle;

    public static bool Is(RuntimeTypeHandle type) => Interface?.TypeHandle.Equals(type) == true;

    private static Type Emit()
    {
        var assembly = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("ACoder.ML.Emitted"), AssemblyBuilderAccess.Run);
        ConstructorInfo ignoreAccess = typeof(IgnoresAccessChecksToAttribute).GetConstructors()[0];
        assembly.SetCustomAttribute(new CustomAttributeBuilder(ignoreAccess, [Interface!.Assembly.GetName().Name]));

        TypeBuilder type = assembly.DefineDynamicModule("Emitted")
            .DefineType("IPredictor", TypeAttributes.Interface | TypeAttributes.Abstract);
        ConstructorInfo marker = typeof(DynamicInterfaceCastableImplementationAttribute).GetConstructors()[0];
        type.SetCustomAttribute(new CustomAttributeBuilder(marker, []));
        type.AddInterfaceImplementation(Interface);

        // Each member forwards to the one of the same name in the public interface.
        Type target = typeof(ISingleFeaturePredictionTransformer<object>);
        foreach (MethodInfo member in Interface.GetMethods())
        {
            const MethodAttributes Explicit = MethodAttributes.Private | MethodAttributes.Virtual | MethodAttributes.Final;
            MethodBuilder method = type.DefineMethod(member.Name, Explicit, member.ReturnType, []);
            ILGenerator code = method.GetILGenerator();
            code.Emit(OpCodes.Ldarg_0);
            code.Emit(OpCodes.Castclass, target);
            code.Emit(OpCodes.Callvirt, target.GetMethod(member.Name)!);
            code.Emit(OpCodes.Ret);
            type.DefineMethodOverride(method, member);
        }

        return type.CreateType();
    }
}
