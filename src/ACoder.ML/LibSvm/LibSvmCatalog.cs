using ACoder.ML;
using ACoder.ML.Interop;
using ACoder.ML.LibSvm;

namespace Microsoft.ML;

/// <summary>Adds a loader for LIBSVM (SVMlight) files to <c>mlContext.Data</c>.</summary>
public static class LibSvmCatalog
{
    /// <summary>
    /// Loads a Label and a sparse Features vector. With two labels, Label is Boolean and the larger is true; with more, it is a
    /// float; with several to a row, a vector of keys. A qid becomes GroupId. Indices count from 1, or from 0 if the file has an
    /// index 0. The whole file is checked at once, and may be gzipped.
    /// </summary>
    /// <param name="catalog">The data catalog.</param>
    /// <param name="path">The file, or a folder of part files, which are read in name order.</param>
    /// <param name="featureCount">The length of Features, or null for the least that holds every index.</param>
    /// <exception cref="FormatException">A line is malformed, or the file is ambiguous. The message gives the line.</exception>
    public static IDataView LoadFromLibSvmFile(this DataOperationsCatalog catalog, string path, int? featureCount = null) =>
        catalog.LoadFromLibSvmFileAs(path, new LibSvmFormat { FeatureCount = featureCount });

    /// <summary>
    /// Loads a test file with the width, index base and label meaning of a training file. Features beyond that width
    /// are dropped, with a warning.
    /// </summary>
    /// <param name="catalog">The data catalog.</param>
    /// <param name="path">The test file.</param>
    /// <param name="trainingData">What <c>LoadFromLibSvmFile</c> returned for the training file.</param>
    public static IDataView LoadFromLibSvmFileLike(this DataOperationsCatalog catalog, string path, IDataView trainingData) =>
        LibSvmDataView.Load(new MLNetHost(catalog), path, LibSvmFormat.Of(trainingData), dropUnknownFeatures: true);

    /// <summary>Loads a file whose format is stated, in whole or in part.</summary>
    /// <param name="catalog">The data catalog.</param>
    /// <param name="path">The file, or a folder of part files, which are read in name order.</param>
    /// <param name="format">What is known of the file. The rest is found from its contents.</param>
    public static IDataView LoadFromLibSvmFileAs(this DataOperationsCatalog catalog, string path, LibSvmFormat format) =>
        LibSvmDataView.Load(new MLNetHost(catalog), path, format, dropUnknownFeatures: false);
}
