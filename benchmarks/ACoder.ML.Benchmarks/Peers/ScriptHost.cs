using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>
/// A Python or R script that stays running with a data set loaded. It answers each request with its time, and leaves
/// the parameters in a file. One that outlasts its cap is killed, and started again for the next request.
/// </summary>
internal sealed class ScriptHost(string program, string script, string versions) : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("acoder-peer");
    private Process? _process;
    private IPeerData? _data;

    /// <summary>The libraries that it runs, each with its version.</summary>
    public string Versions => versions;

    private string DataFile => Path.Combine(_folder.FullName, "data");

    private string AnswerFile => Path.Combine(_folder.FullName, "answer");

    public static ScriptHost? ForPython(string script = "python_peer.py") => Find(
        script, "python3", "-c", "import sklearn, glum; print(f'scikit-learn {sklearn.__version__}, glum {glum.__version__}')");

    /// <summary>conda-forge has no LIBLINEAR, so it is Debian's, in Debian's Python.</summary>
    public static ScriptHost? ForLiblinear() =>
        Find("liblinear_peer.py", "/usr/bin/python3", "-c", "import liblinearutil; print('LIBLINEAR')");

    public static ScriptHost? ForGlmnet(string script = "glmnet_peer.R") =>
        Find(script, "Rscript", "-e", "cat('glmnet', format(packageVersion('glmnet')))");

    public Fit? Ask(IPeerData data, string request, double cap)
    {
        if (data != _data)
        {
            Stop();
            (_data = data).Save(DataFile);
        }

        if (_process is null)
        {
            string[] arguments = [Path.Combine(AppContext.BaseDirectory, "Peers", script), DataFile, AnswerFile];
            _process =
                Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
            _ = _process.StandardOutput.ReadLine() ?? throw new InvalidOperationException($"{script} failed to load the data.");
        }

        _process.StandardInput.WriteLine(request);
        Task<string?> answer = _process.StandardOutput.ReadLineAsync();
        if (answer.Wait(TimeSpan.FromSeconds(cap)))
        {
            double seconds = double.Parse(answer.Result ?? throw new InvalidOperationException($"{script} failed on '{request}'."));
            return new Fit(seconds, MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(AnswerFile)).ToArray());
        }

        Stop();
        return null;
    }

    public void Dispose()
    {
        Stop();
        _folder.Delete(recursive: true);
    }

    private static ScriptHost? Find(string script, string program, params string[] probe)
    {
        try
        {
            return new ScriptHost(program, script, string.Join(' ', Measure.LastLine(program, probe)));
        }
        catch (Exception error) when (error is Win32Exception or InvalidOperationException)
        {
            Console.Error.WriteLine($"Skipping {script}: its interpreter or library is not installed. See docs/performance.md.");
            return null;
        }
    }

    private void Stop()
    {
        _process?.Kill(entireProcessTree: true);
        _process?.Dispose();
        _process = null;
    }
}
